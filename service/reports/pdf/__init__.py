"""Sets a document as a PDF."""
