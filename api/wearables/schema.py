"""What wearables send and get, for the schema alone: `web.lenient` reads it."""

from typing import Any

from rest_framework import serializers

from api.device_schema import LocationSerializer, ReceiptSerializer
from detection import DIRECTIONS
from monitoring.models import SelfCheck


class HeartbeatSerializer(LocationSerializer):
    battery = serializers.FloatField(required=False, help_text="Per cent.")


class HeardSerializer(serializers.Serializer[Any]):
    check_in_seconds = serializers.IntegerField(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())


class MotionSerializer(HeartbeatSerializer):
    samples = serializers.ListField(
        child=serializers.ListField(child=serializers.FloatField(), min_length=4, max_length=7),
        help_text="Rows of t, ax, ay, az and optionally gx, gy, gz: s, m/s² with gravity, rad/s.",
    )
    event_id = serializers.CharField(required=False, help_text="The same in every retry.")
    patient_id = serializers.IntegerField(required=False, help_text="From a gateway.")
    record_number = serializers.CharField(required=False, help_text="From a gateway.")
    asks_wearer = serializers.BooleanField(
        default=False, help_text="After a 503 the device asks the wearer itself."
    )


class CheckSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    expires_at = serializers.DateTimeField()
    seconds_left = serializers.FloatField(help_text="For a device whose clock may be wrong.")
    state = serializers.ChoiceField(SelfCheck.State.choices)
    alert = ReceiptSerializer(allow_null=True)


class VerdictSerializer(serializers.Serializer[Any]):
    fall = serializers.BooleanField(help_text="Also true where the detector is unsure.")
    direction = serializers.ChoiceField(DIRECTIONS, allow_null=True)
    check = CheckSerializer(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())


class AnswerSerializer(serializers.Serializer[Any]):
    ok = serializers.BooleanField()
