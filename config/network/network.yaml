# What the routers' own files cannot tell. The links need no entry here, as they follow from the subnets.
hosts:
  web: [10.1.16.80, "2001:db8:1:16::80"]
  desk: [10.2.1.50]
  till1: [10.3.1.50]
  till2: [10.3.2.50]
  backup: [10.4.1.50]
  customer: [203.0.113.50]

# The busy hour.
demands:
  - {from: web, to: customer, rate: 6G}
  - {from: customer, to: web, rate: 1G}
  - {from: web, to: desk, rate: 7G}
  - {from: customer, to: desk, rate: 2G}
  - {from: web, to: backup, rate: 2G}
  - {from: web, to: till1, rate: 300M}
  - {from: web, to: till2, rate: 60M}
