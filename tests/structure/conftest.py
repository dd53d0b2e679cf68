from tests.execution.conftest import site

__all__ = ["site"]
