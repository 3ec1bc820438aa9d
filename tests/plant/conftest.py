import pytest

import robustsched


@pytest.fixture(scope="session")
def antibiotics(instances):
    return robustsched.load_problem(instances / "plant" / "antibiotics-008.yaml")


@pytest.fixture(scope="session")
def antibiotics_plan(antibiotics):
    return robustsched.solve(antibiotics, workers=1)


@pytest.fixture(scope="session")
def late_backup(instances):
    return robustsched.load_problem(instances / "plant" / "late-backup.yaml")
