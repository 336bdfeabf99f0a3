"""The files in cluster-configs, as Ray itself reads them. That for one machine starts the head of test_clusters."""

import subprocess
from pathlib import Path

import pytest

yaml = pytest.importorskip("yaml")
CONFIGS = Path(__file__).parents[2] / "cluster-configs"


@pytest.mark.parametrize(("name", "workers"), [("ssh-hosts.yaml", 2), ("aws.yaml", 8)])
def test_rays_launcher_accepts_a_config_and_the_shell_its_commands(name, workers):
    from ray.autoscaler._private.util import prepare_config, validate_config

    validate_config(config := prepare_config(yaml.safe_load((CONFIGS / name).read_text())))
    assert config["max_workers"] == workers
    commands = [command for key, listed in config.items() if key.endswith("_commands") for command in listed]
    assert "ray-wheels" not in str(commands)  # Ray's default would install a nightly build.
    subprocess.run(["bash", "-n"], input="\n".join(commands), text=True, check=True)


def test_every_pod_has_the_token_and_the_cluster_can_scale():
    from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr

    cluster = yaml.safe_load((CONFIGS / "kuberay" / "raycluster.yaml").read_text())
    cluster["metadata"]["namespace"], spec = "default", cluster["spec"]
    kinds = _derive_autoscaling_config_from_ray_cr(cluster)["available_node_types"].values()
    assert [(kind["resources"]["CPU"], kind["max_workers"]) for kind in kinds] == [(0, 0), (8, 16)]
    assert spec["enableInTreeAutoscaling"] and "RAY_AUTH_TOKEN" in str(spec["autoscalerOptions"])
    for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"]):
        (container,) = group["template"]["spec"]["containers"]
        assert "RAY_AUTH_TOKEN" in [variable["name"] for variable in container["env"]]
