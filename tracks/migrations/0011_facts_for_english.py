from typing import Any

from django.db import migrations, models

from tracks.migrations._stored_english import ERRORS, RECIPIENTS, WARNINGS, facts_of, rewrite


def convert(apps: Any, editor: Any) -> None:
    messages, events = (apps.get_model("tracks", name).objects for name in ("Message", "Event"))
    rewrite(messages.exclude(detail="", warnings=[]), ["facts", "detail", "warnings"], _message)
    rewrite(
        events.filter(
            models.Q(facts__isnull=True) | models.Q(facts=[]) | models.Q(kind="escalated")
        ),
        ["facts", "text"],
        _event,
    )


def _message(facts: Any, detail: str, warnings: list[str]) -> dict[str, Any]:
    return {
        "facts": (facts or []) + facts_of(detail, {}),
        "warnings": [fact for text in warnings for fact in facts_of(text, WARNINGS)],
    }


def _event(facts: Any, text: str) -> dict[str, Any]:
    for fact in facts or []:
        for name, sentences in {"recipient": RECIPIENTS, "error": ERRORS}.items():
            if name in fact:
                fact[name] = facts_of(fact[name], sentences)
    return {"facts": facts or facts_of(text, {})}


class Migration(migrations.Migration):
    dependencies = [("tracks", "0010_translatable_names")]

    operations = [
        migrations.RunPython(convert, migrations.RunPython.noop),
        migrations.RemoveField("event", "text"),
        migrations.RemoveField("message", "detail"),
        migrations.AlterField("event", "facts", models.JSONField(help_text="See `tracks.facts`.")),
    ]
