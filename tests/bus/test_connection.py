"""Redis through a real Sentinel, with each mix of passwords and TLS options."""

import pytest
from redis import RedisError

from ictalwatch_bus.connection import connect
from tests.faults.servers import tls_options

pytestmark = pytest.mark.live


def sentinel_for(rig, primary, lines="", host="127.0.0.1", **tls):
    config = rig.folder / "sentinel.conf"
    config.write_text(
        "sentinel resolve-hostnames yes\nsentinel announce-hostnames yes\n"
        f"sentinel monitor ward {host} {primary.port} 1\nsentinel auth-pass ward pw\n{lines}\n"
    )
    return f"{host}:{rig.redis(config, '--sentinel', **tls).port}"


@pytest.mark.parametrize(
    ("sentinels_own", "good", "bad"),
    [
        ("", ["", "?sentinel_password="], []),
        ("requirepass pw", [""], ["?sentinel_password="]),
        ("requirepass other", ["?sentinel_password=other"], [""]),
    ],
)
def test_sentinels_may_have_no_password_the_primarys_or_their_own(rig, sentinels_own, good, bad):
    sentinel = sentinel_for(rig, rig.redis("--requirepass", "pw"), sentinels_own)
    url = f"redis+sentinel://:pw@{sentinel}/ward"

    for query in good:
        assert connect(url + query).set("key", 1)
    for query in bad:
        with pytest.raises(RedisError):
            connect(url + query).ping()


def test_the_host_name_check_can_be_switched_off_through_sentinel(rig):
    tls = tls_options(rig.folder)  # For 127.0.0.1, so not for localhost.
    primary = rig.redis("--requirepass", "pw", tls=tls)
    sentinel = sentinel_for(rig, primary, host="localhost", tls=tls)
    url = f"rediss+sentinel://:pw@{sentinel}/ward?ssl_ca_certs={rig.folder}/ca.pem"

    assert connect(f"{url}&ssl_check_hostname=false").ping()
    for query in ("", "&ssl_check_hostname=true"):
        with pytest.raises(RedisError):
            connect(url + query).ping()
