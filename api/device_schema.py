"""What devices send and get, for the schema alone: `lenient` reads it and `intake` writes it."""

from typing import Any

from rest_framework import serializers

from web.lenient.reading import DEVICE_KINDS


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
    kind = serializers.ChoiceField(list(DEVICE_KINDS), default="fall")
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
    responder = ResponderStateSerializer(required=False, help_text="If one is going, or arrived.")
    warnings = serializers.ListField(child=serializers.CharField())
