import json
import subprocess
import sys

USE_EVERY_KERNEL = """
import json, sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from ictalwatch import entropy

counts = np.arange(1200.0).reshape(2, 600) % 7
frozen = counts.copy()
frozen.flags.writeable = False
for x, two in [(counts, 2), (frozen, np.int16(2)), (np.asfortranarray(counts, "f4"), np.uint8(2))]:
    entropy.sample(x, m=two, r=two)
    entropy.permutation(x, scale=two)
    entropy.time_frequency(x, 256, columns=two)
    entropy.SlidingApproximate(two, hop=two).push(x)
    entropy.SlidingPermutation(two, order=two).push(x)
    entropy.SlidingTimeFrequency(two, columns=two).push(x)

kernels = {
    module + name: [len(each.signatures), len(each.stats.cache_hits), each.targetoptions["nogil"]]
    for module in list(sys.modules) if module.startswith("ictalwatch.entropy.")
    for name, each in vars(sys.modules[module]).items() if isinstance(each, Dispatcher)
}
print(json.dumps({"kernels": kernels, "modules": list(sys.modules)}))
"""


def run_in_new_process():
    return json.loads(subprocess.check_output([sys.executable, "-c", USE_EVERY_KERNEL]))


def test_a_second_process_loads_one_version_of_every_kernel_from_the_cache():
    report = run_in_new_process()
    if not all(loaded for _, loaded, _ in report["kernels"].values()):  # It filled the cache.
        report = run_in_new_process()

    assert report["kernels"]
    assert report["kernels"] == {name: [1, 1, True] for name in report["kernels"]}
    # numba's compiler would bring the last two.
    assert not {"scipy.signal", "scipy.linalg", "numba.np.arraymath"} & set(report["modules"])


CALL_A_KERNEL = """
import numba, numpy as np
from ictalwatch.pipeline.measures.trends.spectral import recent_mean

given = np.array([[[1.0], [2.0]]]), np.array([[6.0]]), 0, 1
means = [recent_mean(*given), numba.njit(lambda *given: recent_mean(*given))(*given)]
print(len(recent_mean.stats.cache_hits), *np.ravel(means))
"""


def test_a_kernel_from_the_cache_can_be_compiled_into_a_new_caller():
    first, second = (subprocess.check_output([sys.executable, "-c", CALL_A_KERNEL]) for _ in "12")

    assert first.split()[1:] == [b"4.0", b"4.0"]
    assert second.split() == [b"1", b"4.0", b"4.0"]
