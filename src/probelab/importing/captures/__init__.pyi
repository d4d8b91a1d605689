from .saved import SavedCapture as SavedCapture, capture_in as capture_in
