"""What a call centre adds: its exports, opening hours, outages, handle times and staffing."""
