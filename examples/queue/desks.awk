# Customers come to a row of desks, three a minute, and each is sent to one of the queues. A desk
# serves `pace` of them a minute, and a faster one is paid more for its busy time.
# It prints the wages per minute, and the mean wait in minutes.
function exponential(rate) { return -log(1 - rand()) / rate }

BEGIN {
    srand(seed)
    for (customer = 0; customer < customers; customer++) {
        # Three numbers a customer under any routing, so that one seed gives all designs the same day.
        now += exponential(3)
        service = exponential(pace)
        chance = rand()
        desk = routing == "random" ? int(chance * desks) : customer % desks
        for (other = 0; routing == "shortest" && other < desks; other++)
            if (free_at[other] < free_at[desk]) desk = other
        begins = free_at[desk] > now ? free_at[desk] : now
        free_at[desk] = begins + service
        waited += begins - now
        busy += service
    }
    print desks + pace ^ 2 * busy / now, waited / customers
    print "customers=" customers
}
