"""DICOM, through pydicom."""

from ._series import belong_together, files_in, is_dicom, is_dicom_file, read, read_files, series_at

__all__ = ["belong_together", "files_in", "is_dicom", "is_dicom_file", "read", "read_files", "series_at"]
