from django.urls import path

from desk.ward import views

urlpatterns = [
    path("ward/", views.ward, name="ward"),
    path("ward/beds/", views.live_beds, name="ward-beds"),
]
