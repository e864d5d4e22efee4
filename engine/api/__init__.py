"""The dashboard's way into the engine, by topic: what it may use besides `engine.__all__`.

These modules only name things. They are no promise to other users, and nothing in the engine imports them.
"""
