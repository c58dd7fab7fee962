.class Sample
