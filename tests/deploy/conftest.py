import pytest
import yaml

from tests.support.programs import ROOT


@pytest.fixture(scope="session")
def services():
    return yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
