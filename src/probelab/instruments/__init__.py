"""Stage and Digitizer protocols, plugin lookup, the VISA link, kinematics and limits."""
