"""Call buttons and fall sensors, as Zigbee2MQTT publishes them."""
