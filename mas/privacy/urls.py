from django.urls import path

from mas.privacy import views

urlpatterns = [path("admin/erase/<int:pk>/", views.erase, name="erase-patient")]
