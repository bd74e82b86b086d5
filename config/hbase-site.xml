<?xml version="1.0" encoding="UTF-8"?>
<!-- Settings that suit Meander, to merge into a cluster's own hbase-site.xml. -->
<configuration>
  <!-- On the gateways: give up in about 17 s rather than in minutes, so that requests which Meander
       has stopped waiting for do not hold every thread. Short pauses also end waits sooner. -->
  <property><name>hbase.client.pause</name><value>25</value></property>
  <property><name>hbase.client.retries.number</name><value>12</value></property>
  <property><name>hbase.client.operation.timeout</name><value>25000</value></property>

  <!-- On the region servers: notice a dead one, and move its regions, within Meander's deadline. -->
  <property><name>zookeeper.session.timeout</name><value>15000</value></property>

  <!-- On the master: spread each table by itself, not only all tables together. -->
  <property><name>hbase.master.loadbalance.bytable</name><value>true</value></property>
</configuration>
