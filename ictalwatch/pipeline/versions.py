"""What can change a result while the settings stay the same."""

from hashlib import sha256
from pathlib import Path

from ictalwatch.contract.analysis import RATE, Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline.core import Pipeline
from ictalwatch.pipeline.measures.external import External


def versions(analysis: Analysis) -> list[str]:
    """The detector's, each installed measure's, and a digest of each model file in the settings."""
    pipeline = Pipeline(describe_channels(["C3"]), RATE, analysis)
    settings = (value for measure in pipeline.measures.values() for _, value in measure.parameters)
    files = (one.expanduser() for one in settings if isinstance(one, Path))
    installed = [one.version for one in pipeline.measures.values() if isinstance(one, External)]
    return [
        pipeline.detector.model.version,
        *installed,
        *(sha256(f.read_bytes()).hexdigest() for f in files),
    ]
