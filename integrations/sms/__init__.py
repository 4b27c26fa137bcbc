"""Texts and rings from watches and pendants, through Twilio or an Android phone."""
