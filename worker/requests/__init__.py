"""Processes that do a request's heavy work for the API, which can watch them and stop them."""
