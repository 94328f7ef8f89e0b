"""Consider analysis: how far an error in each number that was held fixed would move the answer.

With g the change that such an error makes in the readings, S the change in the true path, and K the
smoother's gain, the fitted path errs by K g - S (Tapley, Schutz and Born 2004, chapter 6).

assumptions   the result, as plain data
partials      g for one track
orbit         K g - S by the smoother of orbits and burns
launch        the same by that of launches
lookup        a record's assumptions, stored or computed
"""
