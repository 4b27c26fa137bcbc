from django.urls import path

from api.wearables import views

urlpatterns = [
    path("api/heartbeat", views.Heartbeat.as_view()),
    path("api/motion", views.Motion.as_view()),
    path("api/checks/<int:pk>", views.Check.as_view()),
    path("api/checks/<int:pk>/answer", views.Answer.as_view()),
]
