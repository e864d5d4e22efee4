"""The numbers behind the pictures, read off a solution apart from their drawing."""
