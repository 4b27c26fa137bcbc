from tests.outage.conftest import _own_data_folder, copier, outage, page, receiver

__all__ = ["_own_data_folder", "copier", "outage", "page", "receiver"]
