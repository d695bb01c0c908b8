"""The way from the computer to one headset, by a USB dongle or by Bluetooth, and what to do if it is shut."""
