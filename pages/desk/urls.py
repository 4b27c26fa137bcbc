from django.urls import include, path

from accounts.guards import operator_required, viewer_required
from pages.desk.alert import views as alert
from pages.desk.board import views as board
from pages.desk.board.narrowing import narrow
from pages.desk.history import history
from web.routes import Threads, page

urlpatterns = [
    page("", board.desk, viewer_required, name="desk"),
    page("desk/cards/", board.desk_cards, viewer_required, name="desk-cards", threads=Threads.LIVE),
    page("desk/wards/", narrow, viewer_required, name="narrow"),
    page("wall/", board.wall, viewer_required, name="wall", when_locked=True),
    page(
        "wall/cards/",
        board.wall_cards,
        viewer_required,
        name="wall-cards",
        threads=Threads.LIVE,
        when_locked=True,
    ),
    page(
        "wall/status/",
        board.status,
        viewer_required,
        name="status",
        threads=Threads.LIVE,
        when_locked=True,
    ),
    page("alerts/", history, viewer_required, name="history"),
    page("alerts/<int:pk>/", alert.alert, viewer_required, name="alert"),
    page("alerts/<int:pk>/<slug:action>/", alert.act, operator_required, name="alert-action"),
    path("", include("pages.desk.account.urls")),
    path("", include("pages.desk.printouts.urls")),
    path("", include("pages.desk.records.urls")),
    path("", include("pages.desk.responders.urls")),
    path("", include("pages.desk.reports.urls")),
    path("", include("pages.desk.shift.urls")),
    path("", include("pages.desk.ward.urls")),
]
