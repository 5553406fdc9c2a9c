MASKS = {"none": 1.0, "cloth": 0.85, "fitted": 0.6}


def ward(contact, mask, aired):
    beds = 1000 * contact * MASKS[mask] * (0.8 if aired else 1)
    return {"beds": beds, "staff": beds / 4}


def shop(hours, crowd=1.0):
    return {"takings": hours * crowd, "cases": hours**2 * crowd}
