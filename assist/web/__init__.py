"""What goes over the network: the page server, webhooks and the MQTT client."""
