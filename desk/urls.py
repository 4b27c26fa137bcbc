from django.urls import include, path

from desk.alert import views as alert
from desk.board import views as board
from desk.history import history

urlpatterns = [
    path("", board.desk, name="desk"),
    path("desk/cards/", board.desk_cards, name="desk-cards"),
    # A locked session can reach nothing but /wall/, so what sounds the alarm lives there too.
    path("wall/", board.wall, name="wall"),
    path("wall/cards/", board.wall_cards, name="wall-cards"),
    path("wall/status/", board.status, name="status"),
    path("alerts/", history, name="history"),
    path("alerts/<int:pk>/", alert.alert, name="alert"),
    path("alerts/<int:pk>/<slug:action>/", alert.act, name="alert-action"),
    path("", include("desk.account.urls")),
    path("", include("desk.records.urls")),
    path("", include("desk.reports.urls")),
    path("", include("desk.ward.urls")),
]
