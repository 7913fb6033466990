"""What a worker process answers. Each page is a plain function of the record and a question."""
