"""The search for good designs that runs before and beside the proof. No bound comes from here."""
