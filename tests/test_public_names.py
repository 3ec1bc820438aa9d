"""What a program could import from the first release is still where it was."""

from importlib import import_module

import pytest

import robustsched

EXPORTED = {
    "errors": "InfeasibleError InputError NoPlanError RejectedPlanError "
    "RobustschedError SolverError",
    "plans": "ObjectiveResult Plan Violation",
    "api": "certify check install_minizinc intervals load_plan load_problem repair save_plan show "
    "simulate solve solvers what_if",
    "example_files": "copy_example examples",
    "report.files": "export_table write_report",
    "solving.run": "Progress",
}
CLASSES = {
    "plant.plan": "Use ReservedMove Row Change Changes Downtime Overrun Flag PlantPlan",
    "plant.problem": "Window Unit Changeover Need Task Link Product Order Robustness "
    "HarvestSpacing Plant",
    "factory.plan": "FactoryRow FactoryPlan",
    "factory.problem": "Machine Job Task Mode Precedence SetupTime ModeDependency Factory",
    "assay.plan": "Interval Occupation RobotMove Load PlateRun AssayPlan",
    "assay.problem": "Resource Activity Link LinearRule Switching Transfer Step Move Hold Assay",
    "buffers.plan": "Vessel Preparation Phase BufferPlan",
    "buffers.problem": "Durations Timing Buffer Size BufferProblem",
    "site.plan": "Candidate SitePlan",
    "site.problem": "BufferCycle Site",
    "plant.results": "Play Certificate Estimate Outcomes Simulation",
    "whatif.results": "Variant Difference Comparison",
    "assay.intervals": "Intervals",
    "buffers.simulation": "Failure Simulation",
    "solving.minizinc.catalogue": "SolverInfo MiniZincSolver",
}


@pytest.mark.parametrize("module", EXPORTED)
def test_an_exported_name_is_the_same_in_the_package_and_in_its_module(module):
    for name in EXPORTED[module].split():
        assert name in robustsched.__all__
        assert getattr(import_module(f"robustsched.{module}"), name) is getattr(robustsched, name)


@pytest.mark.parametrize("module", CLASSES)
def test_problems_plans_and_results_keep_their_modules(module):
    for name in CLASSES[module].split():
        assert isinstance(getattr(import_module(f"robustsched.{module}"), name), type)
