"""What the plant owes the agency: reports, due dates and an inspector's export."""
