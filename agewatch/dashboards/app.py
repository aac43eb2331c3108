"""The web application."""

from fastapi import FastAPI

from agewatch import __version__
from agewatch.daemon.lab import Lab
from agewatch.dashboards.api import alarms, batches, decisions, exports, files, ovens, studies
from agewatch.dashboards.errors import install_error_answers


def create_app(lab: Lab) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="agewatch",
        version=__version__,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.lab = lab
    install_error_answers(app)
    for module in (ovens, alarms, studies, batches, files, decisions, exports):
        app.include_router(module.router)
    return app
