"""Currents polled from Modbus meters: settings -> registers -> blocks -> connection -> poller."""
