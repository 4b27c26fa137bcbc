"""All the staff actions on an alert: those of `tracks.actions`, and asking a responder."""

from rest_framework import serializers

from escalation import answers
from tracks import actions


class Summon(actions.Input):
    """Ask one responder to go now, whether or not they are on duty."""

    responder_id = serializers.IntegerField(min_value=1, max_value=2**63 - 1)


ACTIONS = actions.ACTIONS | {"summon": actions.Action(Summon, answers.summon)}
