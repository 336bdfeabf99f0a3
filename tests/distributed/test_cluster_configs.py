"""The files in cluster-configs. That for one machine starts the head of test_clusters."""

import json
from importlib.metadata import distribution
from pathlib import Path

import pytest

yaml, jsonschema = pytest.importorskip("yaml"), pytest.importorskip("jsonschema")
CONFIGS = Path(__file__).parents[2] / "cluster-configs"


@pytest.mark.parametrize("name", ["ssh-hosts.yaml", "aws.yaml"])
def test_a_launcher_config_meets_rays_schema(name):
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    errors = jsonschema.Draft7Validator(schema).iter_errors(yaml.safe_load((CONFIGS / name).read_text()))
    assert [error.message for error in errors] == []


def test_every_pod_has_the_token_and_the_cluster_can_scale():
    spec = yaml.safe_load((CONFIGS / "kuberay" / "raycluster.yaml").read_text())["spec"]
    assert spec["enableInTreeAutoscaling"] and "RAY_AUTH_TOKEN" in str(spec["autoscalerOptions"])
    for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"]):
        (container,) = group["template"]["spec"]["containers"]
        assert "RAY_AUTH_TOKEN" in [variable["name"] for variable in container["env"]]
