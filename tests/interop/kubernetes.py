"""Checks the resources of a YAML file strictly, and prints each with its problems as JSON."""

import json
import sys

import kubernetes_validate
import pydantic
import yaml
from cloudcoil.models.keda import v1alpha1 as keda

# The oldest with podFailurePolicy as a stable feature, and the newest.
VERSIONS = ["1.31", "1.37"]


def problems_of(resource):
    """A kind that has no schema raises."""
    try:
        if resource["apiVersion"] == "keda.sh/v1alpha1":
            # These models are generated from KEDA's own CRDs.
            model = getattr(keda, resource["kind"])
            model.model_validate(resource, strict=True, extra="forbid", by_name=False)
        else:
            for version in VERSIONS:
                kubernetes_validate.validate(resource, version, strict=True)
    except kubernetes_validate.ValidationError as error:
        return [f"{error.json_path}: {error.message}"]
    except pydantic.ValidationError as error:
        return [f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors()]
    return []


with open(sys.argv[1]) as file:
    resources = list(yaml.safe_load_all(file))
problems = [f"{one['kind']} {problem}" for one in resources for problem in problems_of(one)]
print(json.dumps({"resources": resources, "problems": problems}))
