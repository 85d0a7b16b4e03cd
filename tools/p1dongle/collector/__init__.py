"""Readings from MQTT into a database (`collect`, `compact`), and out again (`export`, `report`)."""
