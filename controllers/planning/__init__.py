"""What all methods of planning share: the outlook, the plan, stopping rules, and the agents' messages.

Of `controllers`, it imports only `milp`.
"""
