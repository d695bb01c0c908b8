"""Arrays in, numbers out: features, scorers and rules."""

import os

# onnxruntime and Hugging Face's client report their use unless these are set before they load.
# Child processes inherit them.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")
