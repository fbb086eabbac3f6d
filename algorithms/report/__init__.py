"""What each analysis shows: its layers and its pages."""
