"""The application: routes, error handling and middleware, put together."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import catalog
from service.dispatch import Dispatcher
from service.http.errors import handle_errors
from service.http.queries import add_query
from service.settings import Settings


def create_app(settings: Settings | None = None) -> FastAPI:
    dispatcher = Dispatcher(settings or Settings())
    app: FastAPI = FastAPIOffline(
        title="Holdtime",
        version=version("holdtime"),
        redoc_url=None,
        lifespan=lambda _app: dispatcher.running(),
    )
    app.state.dispatcher = dispatcher
    handle_errors(app)
    for query in catalog.queries().values():
        add_query(app.router, query)
    for router in catalog.routers():
        app.include_router(router)
    return app
