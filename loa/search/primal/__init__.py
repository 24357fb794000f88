"""Everything that only proposes points. No bound comes from here."""
