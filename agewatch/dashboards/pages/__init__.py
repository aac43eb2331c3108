"""The built-in pages."""

from fastapi import FastAPI


def install_pages(app: FastAPI) -> None:
    pass
