"""What the OpenAPI schema cannot work out from the views: errors, tokens, and devices' messages.

The serializers here only describe. `web.lenient` reads what devices send, and the views write the
replies by hand.
"""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from detection import DIRECTIONS
from monitoring.models import SelfCheck
from web.lenient.reading import ALARMS, DEVICE_KINDS

ERROR = {
    "description": "`detail` names the cause.",
    "content": {
        "application/json": {
            "schema": {
                "type": "object",
                "required": ["detail"],
                "properties": {"detail": {"type": "string"}},
            }
        }
    },
}


class Schema(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            operation["responses"] |= {
                "4XX": ERROR,
                "503": operation["responses"].get("503", ERROR),
            }
        return operation


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "web.callers.BearerAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class PositionSerializer(serializers.Serializer[Any]):
    latitude = serializers.FloatField(required=False)
    longitude = serializers.FloatField(required=False)
    accuracy = serializers.FloatField(required=False, help_text="Metres.")


class LocationSerializer(PositionSerializer):
    occurred_at = serializers.CharField(
        required=False, help_text="ISO 8601, or seconds or milliseconds since the epoch."
    )


class CallForHelpSerializer(LocationSerializer):
    patient_id = serializers.IntegerField(required=False, help_text="From a gateway or from staff.")
    record_number = serializers.CharField(required=False, help_text="From a gateway.")
    kind = serializers.ChoiceField(
        list(DEVICE_KINDS),
        required=False,
        help_text="Left out, it is `fall`, or `nurse_call` if that is the device's `press_means`.",
    )
    alarm = serializers.ChoiceField(
        sorted(ALARMS), required=False, help_text="What a sensor found. It is always an emergency."
    )
    battery = serializers.FloatField(required=False, help_text="Per cent.")
    event_id = serializers.CharField(required=False, help_text="The same in every retry.")


class DispatchStateSerializer(serializers.Serializer[Any]):
    state = serializers.CharField()


class ResponderStateSerializer(serializers.Serializer[Any]):
    state = serializers.ChoiceField(["going", "arrived"])
    as_well = serializers.BooleanField(help_text="False if they are the ward staff of `dispatch`.")


class ReceiptSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    patient_id = serializers.IntegerField(allow_null=True)
    kind = serializers.CharField()
    status = serializers.CharField()
    count = serializers.IntegerField()
    latitude = serializers.FloatField(allow_null=True)
    longitude = serializers.FloatField(allow_null=True)
    dispatch = DispatchStateSerializer(allow_null=True)
    danger = serializers.BooleanField(required=False, help_text="Only with priority 1: get out.")
    responder = ResponderStateSerializer(required=False, help_text="If one is going, or arrived.")
    warnings = serializers.ListField(child=serializers.CharField())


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
