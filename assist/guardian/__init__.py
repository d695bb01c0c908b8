"""The process that rings: the alarm, the phone, the ward and the carer's page. It loads no NumPy."""
