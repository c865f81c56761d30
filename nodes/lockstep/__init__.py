"""The engine of protocols that react.

Each trial has a SimPy environment of its own. Sending and listening only note what happened. A trial stops where a
node needs the physical layer, and once all trials have stopped, the like requests are served by one array call.
"""
